//go:build !linux

package mcast

// networkNews has none to wait for, so the watcher looks at every interval.
func networkNews() (wait, cancel func()) { return func() {}, func() {} }
