"""Settings of the data-quality gate."""

from ...actuarial.options import Options


class QualitySettings(Options):
    """Thresholds, severities, waivers, exclusions and expectations of your own."""
