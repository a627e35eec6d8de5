"""The files that follow from the specs. `python -m tests.generated` writes them anew."""

from so3check.candidates.schema import protocol_schema
from so3check.cli.starter_tables import with_current_tables
from so3check.files.atomic import write_atomically
from so3check.files.json_layout import lay_out
from so3check.reports.markdown import render_catalogue
from so3check.runner.run import catalogue
from tests.running import ROOT


def current_texts():
    pages = [*ROOT.glob("docs/**/*.md"), *ROOT.glob("so3check/cli/templates/*/*.*")]
    texts = {path: with_current_tables(path.read_text("utf-8")) for path in pages}
    texts[ROOT / "docs/catalogue.md"] = render_catalogue(catalogue())
    texts[ROOT / "so3check/candidates/protocol.schema.json"] = lay_out(protocol_schema()) + "\n"
    return texts


def outdated():
    return {path: text for path, text in current_texts().items() if path.read_text("utf-8") != text}


if __name__ == "__main__":
    for path, text in outdated().items():
        write_atomically(path, text)
        print(f"wrote {path.relative_to(ROOT)}")
