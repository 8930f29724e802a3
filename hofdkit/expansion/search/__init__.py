"""What the strategies search with, on one `sample` of training rows.

The `dictionary` offers atoms, and `orthogonal` is the paper's kind. `scoring` nominates among many
inputs, and `pairs` among strongly dependent ones. The best atoms form a `working_set`, on which
`selecting` calls the selector. `refitting` repeats that as stepwise regression, and `families`
chooses each input's basis.
"""
