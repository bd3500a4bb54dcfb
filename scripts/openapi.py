"""Prints the OpenAPI document."""

import json

from optimizer_service.http.openapi import openapi_document

print(json.dumps(openapi_document()))
