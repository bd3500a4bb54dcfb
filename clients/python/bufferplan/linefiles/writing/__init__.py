"""Lines as files: a plain table, a template, or the planner's own with new buffers or failures."""
