from tailsum.app.options import ModelText
from tailsum.app.progress import progress


def command(model: ModelText) -> None:
    """Summarise a model: its moments, its quantiles, its tail, and what can be derived for it."""
    from tailsum.app.describe import answer, sections
    from tailsum.model.parse import parse

    parsed = parse(model)
    text = repr(parsed)
    print(text if len(text) < 500 else f"{text[:500]} ...")
    for title, rows in sections(parsed).items():
        print(f"\n{title}")
        for label, work in rows.items():
            with progress(label):
                found = answer(work)
            print(f"  {label:22}  {found}", flush=True)
