"""What a run has to do: `survey` finds what has changed in the input, and `days_to_form` makes a `Plan` of that.

Imports `arguments`, `weeks` and `folder` of the rest of `archive`.
"""
