// Command generator estimates a probability from a generator that is no flow.
package main
