"""A summary as Markdown, and as a page that the report can show."""

from markdown_it import MarkdownIt

from gerber_shiu.study.files import write_text

_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<title>Summary</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; max-width: 72em; margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse }
th, td { border-bottom: 1px solid #ccc; padding: 0.3em 0.7em; text-align: left; vertical-align: top }
</style>
"""


def write_summary(markdown: str, markdown_path: str, html_path: str) -> None:
    write_text(markdown_path, markdown)
    write_text(html_path, _HEAD + MarkdownIt("commonmark", {"html": False}).enable("table").render(markdown))
