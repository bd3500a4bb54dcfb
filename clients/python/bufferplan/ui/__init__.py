"""The workbench: a page in `page/`, and what a server needs in order to offer it.

`hosting` puts the parts together. `site` serves the page, `launch` hands a browser the token,
`file_service` is the part of the HTTP API that needs the SDK, and `forwarding` stands in for an
optimizer.
"""
