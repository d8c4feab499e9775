//go:build !linux

package frugal

import (
	"io"
	"time"
)

// Sleeper returns a function like [time.Sleep] for one goroutine, and one that releases it.
func Sleeper() (sleep func(time.Duration), release func()) { return time.Sleep, func() {} }

// Writer returns a writer for one goroutine that writes to w, as nothing else may.
func Writer(w io.Writer) io.Writer { return w }
