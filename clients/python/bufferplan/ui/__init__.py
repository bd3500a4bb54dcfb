"""The workbench: a page in `page/`, and what a server needs in order to offer it.

`hosting` puts the parts together. `site` serves the page, `launch` hands a browser the token,
and `forwarding` passes calls on to an optimizer. `file_service` is the part of the HTTP API that
needs the SDK, with `uploads` for line files and `summarizing` for verdicts and figures.
"""
