"""Reading a report back."""

import re
from html import unescape

import forefolio as ff

ODD_ASSETS = ["<script>", "=SUM(A1)", "_x", "$a$", "日経平均"]
ODD_LABEL = '"><img src=x onerror=alert(1)>{{ 7 * 7 }}'


def page_of(result, folder, **options):
    ff.write_report(result, folder / "report.html", **options)
    return (folder / "report.html").read_text(encoding="utf-8")


def texts(html, tag):
    found = re.findall(rf"<(?:{tag})\b[^>]*>(.*?)</(?:{tag})>", html, re.S)
    return [unescape(re.sub("<[^>]+>", "", inner)) for inner in found]


def sections(page):
    return dict(re.findall(r'<section id="(\w+)">(.*?)</section>', page, re.S))


def rows(page, title):
    """A table's rows, each as its cells by heading."""
    table = re.search(rf'<table aria-label="{title}">(.*?)</table>', page, re.S)[1]
    headings, *body = (texts(row, "th|td") for row in re.findall("<tr>(.*?)</tr>", table, re.S))
    return [dict(zip(headings, row, strict=True)) for row in body]
