"""Lines and answers in sentences and tables. The terminal, the report and the workbench show them.

`decision` has the verdict on a plan, `figures` the rounded estimates and their changes, `answers`
the other tables and remarks, `assumptions` the line itself, and `losses` its lost time.
"""
