# The R half of tmb_session.py. It answers one JSON request a line, until its input closes.
# Arrays travel as base64 doubles, so that nothing is rounded and infinities survive.
# Every time is taken here, so that none includes the pipe.

suppressPackageStartupMessages({
  library(Matrix)
  library(TMB)
})

REPLY_MARK <- "@reply "

decode <- function(item) {
  if (!is.list(item)) return(item)
  if (!is.null(item[["@sparse"]])) {
    part <- decode(item[["@sparse"]])
    return(sparseMatrix(part$i, part$j, x = part$x, dims = part$dim, index1 = FALSE, repr = "T"))
  }
  if (is.null(item[["@doubles"]])) return(lapply(item, decode))
  shape <- as.numeric(unlist(item$dim))
  bytes <- jsonlite::base64_dec(item[["@doubles"]])
  values <- readBin(bytes, "double", prod(shape), endian = "little")
  if (length(shape) > 1) array(values, shape) else values
}

encode <- function(item) {
  if (is.list(item)) return(lapply(item, encode))
  if (!is.numeric(item)) return(item)
  list("@doubles" = jsonlite::base64_enc(writeBin(as.double(item), raw(), endian = "little")))
}

now <- function() as.numeric(Sys.time())

timed <- function(work) {
  start <- now()
  value <- work
  list(value = value, seconds = now() - start)
}

# The mean time of a call in each of several batches, as in measure.py. The calls take the rows of
# x and theta in turn, because TMBad skips the work for inputs that have not changed.
time_batches <- function(call, x, theta, seconds, batches) {
  points <- lapply(seq_len(nrow(x)), function(row) whole(x[row, ], theta[row, ]))
  call(points[[length(points)]])
  turn <- 0
  vapply(seq_len(batches), function(batch) {
    start <- now()
    calls <- 0
    repeat {
      call(points[[turn %% length(points) + 1]])
      turn <<- turn + 1
      calls <- calls + 1
      if (now() - start >= seconds / batches) break
    }
    (now() - start) / calls
  }, 0)
}

# TMB orders parameters as the template declares them, and Python as its dictionary lists them.
# `latent` and `hyper` are the places in TMB's whole vector of Python's x and theta.
obj <- latent <- hyper <- NULL

whole <- function(x, theta) {
  par <- obj$env$par
  par[latent] <- x
  par[hyper] <- theta
  par
}
to_tmb <- function(theta) theta[order(hyper)]
from_tmb <- function(theta) theta[rank(hyper)]

# Makes x the start of the next inner search, and forgets the best point so far.
restart <- function(x, theta) {
  env <- obj$env
  env$last.par <- env$last.par.best <- whole(x, theta)
  env$value.best <- Inf
}

commands <- list(
  versions = function() {
    list(
      R = as.character(getRversion()), TMB = as.character(packageVersion("TMB")),
      Matrix = as.character(packageVersion("Matrix")), BLAS = basename(extSoftVersion()[["BLAS"]])
    )
  },
  compile = function(directory, name, framework) {
    setwd(directory)
    compile(paste0(name, ".cpp"), framework = framework)
    list(library = dynlib(name))
  },
  build = function(library, name, data, parameters, random, fixed) {
    dyn.load(library)
    map <- lapply(parameters[unlist(fixed)], function(value) factor(rep(NA, length(value))))
    made <- timed({
      obj <<- MakeADFun(data, parameters, map, random = unlist(random), DLL = name, silent = TRUE)
      list(obj$env$spHess, obj$env$ADGrad) # TMB tapes these on first use
    })
    places <- order(match(names(obj$env$par), names(parameters)))
    latent <<- places[places %in% obj$env$random]
    hyper <<- setdiff(places, latent)
    list(seconds = made$seconds, x = obj$env$par[latent], theta = obj$env$par[hyper])
  },
  joint = function(x, theta) {
    par <- whole(x, theta)
    gradient <- obj$env$f(par, order = 1)
    list(value = obj$env$f(par), dx = gradient[latent], dtheta = gradient[hyper])
  },
  hessian = function(x, theta) {
    entries <- summary(obj$env$spHess(whole(x, theta), random = TRUE))
    list(i = order(latent)[entries$i] - 1, j = order(latent)[entries$j] - 1, x = entries$x)
  },
  laplace = function(x, theta) {
    restart(x, theta)
    value <- obj$fn(to_tmb(theta))
    mode <- obj$env$last.par[latent]
    list(value = value, gradient = from_tmb(obj$gr(to_tmb(theta))), mode = mode)
  },
  time_gradient = function(x, theta, seconds, batches) {
    call <- function(par) obj$env$f(par, order = 1)
    list(seconds = time_batches(call, x, theta, seconds, batches))
  },
  time_hessian = function(x, theta, seconds, batches) {
    call <- function(par) obj$env$spHess(par, random = TRUE)
    list(seconds = time_batches(call, x, theta, seconds, batches))
  },
  nodes = function(x, thetas) {
    results <- apply(thetas, 1, function(theta) {
      restart(x, theta)
      solved <- timed(as.numeric(obj$fn(to_tmb(theta))))
      if (is.finite(solved$value)) x <<- obj$env$last.par[latent]
      unlist(solved)
    })
    list(values = results[1, ], seconds = results[2, ])
  },
  search = function(x, theta) {
    restart(x, theta)
    limits <- list(iter.max = 250, eval.max = 1000)
    found <- timed(nlminb(to_tmb(theta), obj$fn, obj$gr, control = limits))
    best <- found$value
    list(
      seconds = found$seconds, theta = from_tmb(best$par), value = best$objective,
      mode = obj$env$last.par.best[latent], iterations = best$iterations,
      converged = best$convergence == 0, message = best$message
    )
  },
  outer_hessian = function(x, theta) {
    restart(x, theta)
    obj$fn(to_tmb(theta))
    made <- timed(optimHess(to_tmb(theta), obj$fn, obj$gr))
    list(seconds = made$seconds, hessian = made$value[rank(hyper), rank(hyper)])
  },
  time_draws = function(x, theta, draws) {
    made <- timed({
      factor <- Cholesky(obj$env$spHess(whole(x, theta), random = TRUE), LDL = FALSE, super = NA)
      noise <- matrix(rnorm(length(x) * draws), length(x))
      x[order(latent)] + as.matrix(solve(factor, solve(factor, noise, system = "Lt"), system = "Pt"))
    })
    list(seconds = made$seconds)
  }
)

input <- file("stdin", "r")
while (length(line <- readLines(input, 1)) > 0) {
  request <- decode(jsonlite::parse_json(line))
  reply <- tryCatch(
    encode(do.call(commands[[request$command]], request$arguments)),
    error = function(problem) list(error = conditionMessage(problem))
  )
  cat("\n", REPLY_MARK, jsonlite::toJSON(reply, auto_unbox = TRUE), "\n", sep = "")
  flush(stdout())
}
