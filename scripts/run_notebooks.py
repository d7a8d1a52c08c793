"""Run the notebooks, or those named, and keep what a reader of the repository needs of them."""

import base64
import io
import re
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image

FOLDER = Path(__file__).resolve().parents[1] / "notebooks"


def smaller(png: str) -> str:
    picture = Image.open(io.BytesIO(base64.b64decode(png))).convert("RGB").quantize(128)
    picture.save(data := io.BytesIO(), "png", optimize=True)
    return base64.b64encode(data.getvalue()).decode()


def is_progress(output: nbformat.NotebookNode) -> bool:
    data = output.get("data", {})
    is_link = data.get("text/plain", "").startswith("Dashboard: ")
    return output.get("name") == "stderr" or data.get("text/html") == "" or is_link


def tidy(cell: nbformat.NotebookNode) -> None:
    """Progress is of no interest afterwards, and nor is where this computer keeps things."""
    cell.outputs = [output for output in cell.outputs if not is_progress(output)]
    for output in cell.outputs:
        for texts in (output, output.get("data", {})):
            for kind in texts.keys() & {"text", "text/plain", "text/html"}:
                texts[kind] = re.sub(r"/\S+/(?=triples/)", "…/", texts[kind])
        if "image/png" in output.get("data", {}):
            output.data["image/png"] = smaller(output.data["image/png"])


if __name__ == "__main__":
    for path in [Path(name) for name in sys.argv[1:]] or sorted(FOLDER.glob("*.ipynb")):
        notebook = nbformat.read(path, as_version=4)
        NotebookClient(notebook, timeout=900, record_timing=False).execute()
        for cell in notebook.cells:
            if cell.cell_type == "code":
                tidy(cell)
        nbformat.write(notebook, path)
