import pytest

pytest.importorskip("control", reason="needs the extra 'design'")
