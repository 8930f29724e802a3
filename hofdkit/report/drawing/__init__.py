"""The pictures, for `fit.plot` and for the page alike.

`shares` draws the indices of one output, `outputs` those of many, `components` the fitted
function, and `dependence` the inputs. `scales` lays an input along an axis, and `style` has the
shared look. Each picture asks a `Canvas` for axes of the size that suits it, and returns them.
"""
