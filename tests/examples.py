import contextlib
import io
import re
import shlex


def examples(page):
    """The language and code of each block on a page, except those right after the comment `<!-- not run -->`."""
    text = page.read_text(encoding="utf-8")
    blocks = re.findall(r"(<!-- not run -->\n)?```(\w*)\n(.*?)```", text, re.DOTALL)
    return [(language, code) for skipped, language, code in blocks if not skipped]


def run_page(page, cli):
    """Runs a page's Python blocks, and its shell lines that start with `mkarns`. Gives how many there were.

    A block with the comment `# prints TEXT` must print that line.
    """
    names, count = {"__name__": "__main__"}, 0
    for language, code in examples(page):
        if language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(compile(code, page.name, "exec"), names)
            for quoted in re.findall(r"# prints (.*)", code):
                assert quoted in printed.getvalue().splitlines(), f"{quoted} is not in {printed.getvalue()}"
            count += 1
        for line in code.replace("\\\n", " ").splitlines() if language == "sh" else ():
            if line.startswith("mkarns "):
                cli(*shlex.split(line, comments=True)[1:])
                count += 1
    return count
