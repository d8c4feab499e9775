// Package ui is ct's screen. [Run] draws a conference's snapshots and turns
// keys and clicks into its commands; [Pick] lists the conferences to join.
// Both need a terminal. Run also needs a conference, which only ct can make.
//
// One goroutine owns the screen and draws every frame afresh from the latest
// snapshot. It steps tview's editing, measuring and wrapping itself, and does
// not use tview.Application, whose update queue can hang a program that is
// quitting, nor its text widgets, which read brackets in a name as markup.
//
// Nothing that arrives from the network opens a dialog or takes the keyboard.
// Questions wait in a list until the user turns to them.
package ui
