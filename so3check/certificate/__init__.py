"""Judge anyone's controls: do they reach the target, and are they a local minimum of the cost?

docs/certificate.md has the meaning of each figure and the derivation.
"""

from so3check.certificate.result import Certificate, Thresholds
from so3check.certificate.verdict import certify

__all__ = ["Certificate", "Thresholds", "certify"]
