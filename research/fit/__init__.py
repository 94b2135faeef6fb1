"""The measurements of `dispsim fit` that docs/fit.md quotes."""
