//go:build !cgo

package device

import "errors"

var errNoCgo = errors.New("this ct was built without cgo and cannot use sound devices (build it with a C compiler and CGO_ENABLED=1)")

// List reports that this build has no devices.
func List() ([]Info, error) { return nil, errNoCgo }

func openCard(direction, Options) (*card, error) { return nil, errNoCgo }
