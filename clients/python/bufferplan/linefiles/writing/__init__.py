"""Lines as files: a plain table, a template, or the planner's own file with new buffers."""
