// Package policies holds the meeting policies that ship with ct, as Lua source.
package policies

import "embed"

// Files has NAME.lua for each policy, whose first line says what it is for,
// NAME.scenario for its tests, and modules/NAME.lua for each module that any
// policy may require.
//
//go:embed *.lua *.scenario modules
var Files embed.FS
