# Prints the seconds that waveslim takes for eigenvalues and energy, window by window.
# Arguments: a file of doubles (channel by channel), and the number of channels.
suppressMessages(library(waveslim))
arguments <- commandArgs(TRUE)
x <- matrix(readBin(arguments[1], "double", file.size(arguments[1]) / 8), ncol = as.integer(arguments[2]))
one <- function(first) {
  each <- lapply(seq_len(ncol(x)), function(a) modwt(x[first + 1:835, a], "la8", 5))
  lapply(1:5, function(j) {
    d <- sapply(each, `[[`, j)
    list(colSums(d^2), eigen(cov2cor(crossprod(d[-(1:((2^j - 1) * 7)), ])), TRUE, only.values = TRUE)$values)
  })
}
invisible(one(0))
cat(system.time(for (first in seq(0, nrow(x) - 835, 167)) one(first))[["elapsed"]])
