// Package progress says how far a long job has come.
package progress

// Report is the state of a stage of a job.
type Report struct {
	Stage       string
	Done, Total int
	// HeldOutLoss is the latest held-out loss, or 0 in a stage that has none.
	HeldOutLoss float64
}
