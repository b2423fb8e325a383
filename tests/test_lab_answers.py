import re
from pathlib import Path

LABS = Path(__file__).parents[1] / "docs/labs"


def numbers(text):
    return re.findall(r"(?m)^(\d+)\. ", text)


def test_every_question_has_a_model_answer():
    questions = [
        numbers(page.read_text(encoding="utf-8").partition("## Questions")[2])
        for page in sorted(LABS.glob("[0-9]-*.md"))
    ]
    sections = (LABS / "answers.md").read_text(encoding="utf-8").split("\n## Lab ")[1:]
    assert questions and all(questions)
    assert [numbers(section) for section in sections] == questions
