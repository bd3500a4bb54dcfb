"""Lines and answers in sentences and tables. The terminal, the report and the workbench show them.

`decision` has the verdict on a plan, `figures` the rounded estimates and their changes, `answers`
the other tables and remarks, and `losses` a line's lost time. `assumptions` describes the line
itself, with the help of `routing` and `crews`.
"""
