import pytest

from mkarns.errors import InputError
from mkarns.fields.rules import Number, checked


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (-1, "is negative"),
        (float("nan"), "not a finite number"),
        (True, "not a number"),
        (1.5, "not a whole"),
    ],
)
def test_a_bad_argument_is_named_with_its_cause(value, cause):
    with pytest.raises(InputError, match=f"workers: .*{cause}"):
        checked("workers", value, Number(whole=True))
