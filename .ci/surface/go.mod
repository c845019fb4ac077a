module github.com/sriw-flow/sriw/ci/surface

go 1.26.0
