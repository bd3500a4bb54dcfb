"""The OpenAPI document, made from the protos and their comments."""

from functools import cache
from importlib.resources import files
from typing import Any

from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.descriptor_pb2 import FileDescriptorSet

from bufferplan_api import __version__
from optimizer_service.http.routes import ROUTES, Route

Schema = dict[str, Any]

_SCALARS: dict[int, Schema] = {
    FieldDescriptor.TYPE_DOUBLE: {"type": "number", "format": "double"},
    FieldDescriptor.TYPE_INT32: {"type": "integer", "format": "int32"},
    FieldDescriptor.TYPE_INT64: {"type": "string", "format": "int64", "pattern": "^-?[0-9]+$"},
    FieldDescriptor.TYPE_BOOL: {"type": "boolean"},
    FieldDescriptor.TYPE_STRING: {"type": "string"},
    FieldDescriptor.TYPE_BYTES: {"type": "string", "contentEncoding": "base64"},
}
_STATUS: Schema = {
    "type": "object",
    "description": "A google.rpc.Status. Bad fields are listed in a BadRequest among its details.",
    "properties": {
        "code": {"type": "integer", "description": "The gRPC status code."},
        "message": {"type": "string"},
        "details": {"type": "array", "items": {"type": "object"}},
    },
    "required": ["code", "message"],
}


@cache
def openapi_document() -> Schema:
    schemas: dict[str, Schema] = {"Status": _STATUS}
    paths: dict[str, Schema] = {}
    for route in ROUTES:
        paths.setdefault(route.path, {})[route.verb.lower()] = _operation(route, schemas)
    return {
        "openapi": "3.1.0",
        "info": {"title": "bufferplan", "version": __version__},
        "paths": paths,
        "security": [{"token": []}, {}],
        "components": {
            "schemas": schemas,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _operation(route: Route, schemas: dict[str, Schema]) -> Schema:
    def content(schema: Schema) -> Schema:
        return {"content": {"application/json": {"schema": schema}}}

    method = route.method
    parameters = [_parameter(field, schemas) for field in route.query_fields]
    if route.name_field:
        description = 'The session\'s name, without "sessions/".'
        place = {"name": "id", "in": "path", "required": True}
        parameters.append(place | {"description": description, "schema": {"type": "string"}})
    operation = {
        "operationId": method.name,
        "description": _comments()[method.full_name],
        "parameters": parameters,
        "responses": {
            "200": {"description": "Done.", **content(_message(method.output_type, schemas))},
            "default": {"description": "An error.", **content(_reference("Status"))},
        },
    }
    if route.has_body:
        operation["requestBody"] = {
            "required": True,
            **content(_message(method.input_type, schemas)),
        }
    return operation


def _parameter(field: Any, schemas: dict[str, Schema]) -> Schema:
    schema = _field(field, schemas)
    description = schema.pop("description")
    if field.message_type:  # a map
        schema = {"type": "array", "items": {"type": "string", "pattern": "="}}
        description += " Each is KEY=VALUE."
    return {"name": field.json_name, "in": "query", "description": description, "schema": schema}


def _message(message: Any, schemas: dict[str, Schema]) -> Schema:
    if message.full_name == "google.protobuf.Timestamp":
        return {"type": "string", "format": "date-time"}
    if message.full_name == "google.protobuf.Duration":
        return {"type": "string", "pattern": r"^[0-9]+(\.[0-9]+)?s$"}
    if message.name not in schemas:
        schemas[message.name] = {
            "type": "object",
            "description": _comments().get(message.full_name, ""),
            "properties": {field.json_name: _field(field, schemas) for field in message.fields},
            "additionalProperties": False,
        }
    return _reference(message.name)


def _field(field: Any, schemas: dict[str, Schema]) -> Schema:
    description = _comments()[field.full_name]
    if field.enum_type:
        schema: Schema = {
            "type": "string",
            "enum": [value.name for value in field.enum_type.values],
        }
        for value in field.enum_type.values:
            description += (
                f"\n- {value.name}: {_comments()[f'{field.enum_type.full_name}.{value.name}']}"
            )
    elif not field.message_type:
        schema = dict(_SCALARS[field.type])
    elif field.message_type.GetOptions().map_entry:
        return {
            "type": "object",
            "additionalProperties": {"type": "string"},
            "description": description,
        }
    else:
        schema = _message(field.message_type, schemas)
    if field.default_value == []:
        schema = {"type": "array", "items": schema}
    if description.startswith("Output only"):
        schema["readOnly"] = True
    return schema | {"description": description}


def _reference(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


@cache
def _comments() -> dict[str, str]:
    """By the full name of each message, enum and service, and of each of their members."""
    # The numbers are those of the fields of descriptor.proto, by which a comment names its place.
    kinds = {4: ("message_type", "field"), 5: ("enum_type", "value"), 6: ("service", "method")}
    described = files("bufferplan_api.v1").joinpath("descriptors.binpb").read_bytes()
    comments = {}
    for file in FileDescriptorSet.FromString(described).file:
        for location in file.source_code_info.location:
            path = list(location.path)
            if location.leading_comments and path[0] in kinds and path[2:3] in ([], [2]):
                owners, members = kinds[path[0]]
                owner = getattr(file, owners)[path[1]]
                names = [
                    file.package,
                    owner.name,
                    *(getattr(owner, members)[i].name for i in path[3:]),
                ]
                comments[".".join(names)] = " ".join(location.leading_comments.split())
    return comments
