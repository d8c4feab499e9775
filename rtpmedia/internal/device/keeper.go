package device

import (
	"fmt"
	"sync/atomic"
	"time"

	"github.com/ctconf/ct/internal/host/health"
)

const (
	// period is the sound that the card takes or gives at a time. Shorter ones crackle on busy hosts.
	period = 10 * time.Millisecond
	// checkEvery is how often a device is checked, and a lost one is looked for.
	checkEvery = 500 * time.Millisecond
	// stallChecks in a row with no sound mean that a device is lost, although nothing said so.
	// A sound server can take two seconds to wake an idle one.
	stallChecks = 6
	// closeWait bounds Close, because a driver can block for good on a device that has gone.
	closeWait = time.Second
)

// A card is a running device. It fills or drains a cushion from a thread of its own.
type card struct {
	cushion *cushion
	moved   atomic.Bool // sound has passed since the last check
	stopped atomic.Bool // the driver said so
	close   func()
}

// A keeper keeps a device open, as far as it can.
type keeper struct {
	Options
	direction direction
	open      func(direction, Options) (*card, error)
	cushion   atomic.Pointer[cushion] // nil while the device is lost
	closing   chan struct{}
	closed    chan struct{}
}

func keep(d direction, o Options, open func(direction, Options) (*card, error)) (*keeper, error) {
	c, err := open(d, o)
	if err != nil {
		return nil, fmt.Errorf("no %s: %w; give %s a name from `ct audio --list-devices`, a .wav file or none", d, err, d.flag())
	}
	if o.Report == nil {
		o.Report = func(health.Change) {}
	}
	k := &keeper{Options: o, direction: d, open: open, closing: make(chan struct{}), closed: make(chan struct{})}
	k.cushion.Store(c.cushion)
	go k.run(c)
	return k, nil
}

// Close releases the device.
func (k *keeper) Close() error {
	close(k.closing)
	select {
	case <-k.closed:
		return nil
	case <-time.After(closeWait):
		return fmt.Errorf("the driver of the %s does not answer", k.direction)
	}
}

func (k *keeper) run(c *card) {
	defer close(k.closed)
	for k.watch(c) {
		k.cushion.Store(nil)
		k.Report(health.Raised(string(k.direction), fmt.Sprintf("Lost the %s.", k.direction), "Check the plug and the sound server; ct keeps trying."))
		go c.close() // may block, as closeWait says
		if c = k.reopen(); c == nil {
			return
		}
		k.cushion.Store(c.cushion)
		k.Report(health.Cleared(string(k.direction), fmt.Sprintf("Found the %s again.", k.direction)))
	}
	c.close()
}

// watch returns when the card is lost or the keeper is closed.
func (k *keeper) watch(c *card) (lost bool) {
	for stalled := 0; stalled < stallChecks && !c.stopped.Load(); {
		if !k.pause() {
			return false
		}
		if stalled++; c.moved.Swap(false) {
			stalled = 0
		}
	}
	return true
}

// reopen returns nil if the keeper is closed first.
func (k *keeper) reopen() *card {
	for k.pause() {
		if c, err := k.open(k.direction, k.Options); err == nil {
			return c
		}
	}
	return nil
}

// pause waits for the next check, and reports whether the keeper is still open.
func (k *keeper) pause() bool {
	select {
	case <-k.closing:
		return false
	case <-time.After(checkEvery):
		return true
	}
}
