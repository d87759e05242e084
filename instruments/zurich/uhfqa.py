"""The UHFQA."""

from collections.abc import Callable, Sequence
from typing import Any

from geodcg_lab.compiler.waveform import quantize
from geodcg_lab.instruments.driver import Setting
from geodcg_lab.instruments.zurich.core import Core
from geodcg_lab.instruments.zurich.readout import ZurichReadout
from geodcg_lab.instruments.zurich.seqc import Source

_RATE_HZ = 1.8e9
_AFTER_ROTATION, _FROM_SEQUENCER, _RISING_EDGE = 2, 7, 1
# Sources disagree on whether `averages` is a count or its logarithm. Zero means one either way.
_NO_AVERAGING = 0


class ZurichUhfqa(ZurichReadout):
    """Plays I and Q of the tones for an external mixer. Each qubit takes two integration units."""

    max_triggers = 2**20

    def _switches(self) -> Sequence[Callable[..., Any]]:
        return [self._device.sigouts[output].on for output in (0, 1)]

    def _settings(self) -> list[Setting]:
        integration, core = self._device.qas[0].integration, self._device.awgs[0]
        return [
            Setting("the integration mode", integration.mode, 0),
            Setting("the integration's trigger", integration.trigger.channel, _FROM_SEQUENCER),
            Setting(
                "the trigger input", core.auxtriggers[0].channel, self.settings.trigger_input - 1
            ),
            Setting("the trigger slope", core.auxtriggers[0].slope, _RISING_EDGE),
            *(Setting(f"the mode of output {n + 1}", core.outputs[n].mode, 0) for n in (0, 1)),
        ]

    def _arm(self, triggers: int) -> None:
        qa, tones = self._device.qas[0], self._tones(_RATE_HZ)
        wave = quantize(self.settings.amplitude * tones.sum(axis=0), _RATE_HZ, 1).codes
        code = (
            f"wave w0_i = placeholder({len(wave)});\n"
            f"wave w0_q = placeholder({len(wave)});\n"
            "assignWaveIndex(1, w0_i, 2, w0_q, 0);\n"
            f"repeat ({triggers}) {{\n"
            "  waitDigTrigger(1, 1);\n"
            "  playWave(1, w0_i, 2, w0_q);\n"
            "  startQA(QA_INT_ALL, true);\n"
            "}\n"
        )
        core = Core(self._device.awgs[0], self.name)
        core.load(Source(code, (wave,), []), self.timeout())
        weights = [tone * quadrature for tone in tones for quadrature in (1, 1j)]
        qa.integration.write_integration_weights(dict(enumerate(weights)))
        for unit in range(len(weights)):
            qa.integration.sources[unit](0)
            qa.rotations[unit](1 - 1j)  # adds the integrals of both inputs
        qa.integration.length(len(wave))
        qa.delay(4 * round(self.settings.delay_s * _RATE_HZ / 4))
        qa.result.source(_AFTER_ROTATION)
        qa.result.length(triggers)
        qa.result.averages(_NO_AVERAGING)
        qa.result.reset(1, deep=True)
        qa.result.enable(1, deep=True)
        for node in self._results():
            node.subscribe()
        core.start()

    def _results(self) -> list[Any]:
        data = self._device.qas[0].result.data
        return [data[unit].wave for unit in range(2 * len(self.settings.tones_hz))]

    def _read(self, triggers: int, timeout_s: float) -> Any:
        parts = self._polled(self._results(), triggers, timeout_s, lambda data: data[-1]["vector"])
        return (parts[::2] + 1j * parts[1::2]).T

    def _disarm(self) -> None:
        for node in self._results():
            node.unsubscribe()
        self._device.awgs[0].enable(0)
        self._device.qas[0].result.enable(0)
