"""The colours and the sizes of text that every figure shares. Sizes are in points."""

INK, GREY, FAINT, ALARM = "#1a1a1a", "#767676", "#e4e4e4", "#b3261e"
TEXT_SIZE = 11.0
LETTER_WIDTH = 6.4
LINE_HEIGHT = 13.0
# The colours of Okabe and Ito for hypotheses, and others from Paul Tol's muted set for the rest.
HYPOTHESIS_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
OTHER_COLOURS = ("#332288", "#44aa99", "#882255", "#999933", "#88ccee", "#aa4499", "#ddcc77")
