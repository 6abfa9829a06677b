from support.companion import compile_grc, run_window
from support.paths import EXAMPLES


def test_the_gateway_example_hears_all_four(tmp_path):
    script = compile_grc(EXAMPLES / "packet_gateway.grc", tmp_path)
    texts = "{text for *_, text in self.dashboard._traces.snapshot().payloads}"
    until = f"len({texts}) == 4 and len(self.all_codes.result()['heard']) == 3"
    assert run_window(script, until, "self.set_step_db(8)", {"HOME": str(tmp_path)})[1] is True
