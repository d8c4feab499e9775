//go:build !linux && !darwin

package relay

import "syscall"

// limitBacklog has no socket option to set here. The receiving relay still
// drops what has waited too long.
func limitBacklog(string, string, syscall.RawConn) error { return nil }
