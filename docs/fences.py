"""A hook of MkDocs, whose Markdown takes no words after a code block's language."""

import re


def on_page_markdown(markdown: str, **_: object) -> str:
    """A file's name becomes the block's title. The word `shop` is only for the tests."""
    markdown = re.sub(r"^(```\w+) shop$", r"\1", markdown, flags=re.MULTILINE)
    return re.sub(r"^(```\w+) (\S+)$", r'\1 title="\2"', markdown, flags=re.MULTILINE)
