import re
import shlex


def run_page(page, cli):
    """Runs a page's Python blocks, and its shell lines that start with `mkarns`. Gives how many there were.

    A block right after the comment `<!-- not run -->` is left out.
    """
    names, count = {}, 0
    blocks = re.findall(
        r"(<!-- not run -->\n)?```(\w*)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL
    )
    for skipped, language, code in blocks:
        if language == "python" and not skipped:
            exec(compile(code, page.name, "exec"), names)
            count += 1
        for line in code.replace("\\\n", " ").splitlines() if language == "sh" and not skipped else ():
            if line.startswith("mkarns "):
                cli(*shlex.split(line, comments=True)[1:])
                count += 1
    return count
