"""The folded controls that add simulated noise, with the scores against the clean image."""

from ibdca.imaging.metrics import Quality
from ibdca_gui.denoise.model import DenoiseModel
from ibdca_gui.models.session import Session
from ibdca_gui.widgets.base.basics import Section, column, label
from ibdca_gui.widgets.image.noise_panel import NoisePanel


class ExperimentSection(Section):
    def __init__(self, session: Session, model: DenoiseModel) -> None:
        self._session, self._model = session, model
        self.noise, self.scores = NoisePanel(session), label(wrap=True)
        super().__init__("Simulated noise and scores", column(self.noise, self.scores))
        model.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        self.scores.setVisible(self._session.document.has_reference)
        self.scores.setText(_scores(self._model.quality))


def _scores(quality: tuple[Quality, Quality] | None) -> str:
    def change(name: str, digits: int) -> str:
        values = [getattr(q, name) for q in quality] if quality else [None, None]
        return " → ".join("…" if value is None else f"{value:.{digits}f}" for value in values)

    return f"PSNR\t{change('psnr', 2)} dB\nSSIM\t{change('ssim', 3)}\nReErr\t{change('reerr', 4)}"
