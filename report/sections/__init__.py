"""The sections of the closing report, one module each."""
