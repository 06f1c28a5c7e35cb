"""Writing cells that a spreadsheet will not run."""


def text_cell(text: str) -> str:
    """Mark text that would be taken for a formula.

    >>> text_cell("=1+1"), text_cell("thompson")
    ("'=1+1", 'thompson')
    """
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
