"""Our extension of the paper: how `solve` finds a solution without a guess at λ₀.

The paper's own method is in `reference_impl.armijo`, and needs a good guess. Nothing in this
package is in the paper, so a reader who follows the paper can skip it. docs/method.md explains it.
"""
