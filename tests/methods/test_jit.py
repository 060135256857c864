import pytest

from cflib.methods.jit import Kernel


@pytest.mark.parametrize(("cause", "raised"), [(KeyboardInterrupt(), KeyboardInterrupt), (ValueError(), SystemError)])
def test_ctrl_c_inside_compiled_code_stays_an_interrupt(cause, raised):
    def fail():
        inner = SystemError("returned a result with an exception set")
        inner.__cause__ = cause
        raise SystemError("returned a result with an exception set") from inner

    kernel = Kernel(fail, 0, {})
    kernel.compiled = fail
    with pytest.raises(raised):
        kernel()
