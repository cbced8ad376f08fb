"""Workbooks written as bare XML, to hold what no library would write."""

import zipfile

_KINDS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def _links(**targets):
    links = (
        f'<Relationship Id="{k}" Type="{_KINDS}/{k}" Target="{t}"/>' for k, t in targets.items()
    )
    return f"<Relationships>{''.join(links)}</Relationships>"


def write_archive(path, parts):
    """A part is its bytes or text, or a list of pieces."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in parts.items():
            with archive.open(name, "w") as part:
                for piece in content if isinstance(content, list) else [content]:
                    part.write(piece.encode() if isinstance(piece, str) else piece)
    return path


def bare_workbook(path, sheet, texts="", formats=(), settings=""):
    """One sheet, `case`. Style 1 has the first of the number `formats`, and so on."""
    numbers = range(164, 164 + len(formats))
    codes = (
        f"<numFmt numFmtId='{n}' formatCode='{c}'/>" for n, c in zip(numbers, formats, strict=True)
    )
    styles = "".join(f'<xf numFmtId="{number}"/>' for number in (0, *numbers))
    listed = '<sheets><sheet name="case" r:id="worksheet"/></sheets>'
    parts = {
        "_rels/.rels": _links(officeDocument="/xl/workbook.xml"),
        "xl/_rels/workbook.xml.rels": _links(
            worksheet="1.xml", sharedStrings="t.xml", styles="s.xml"
        ),
        "xl/workbook.xml": f'<workbook xmlns:r="{_KINDS}">{settings}{listed}</workbook>',
        "xl/1.xml": sheet,
        "xl/t.xml": f"<sst>{texts}</sst>",
        "xl/s.xml": f"<s><numFmts>{''.join(codes)}</numFmts><cellXfs>{styles}</cellXfs></s>",
    }
    return write_archive(path, parts)
