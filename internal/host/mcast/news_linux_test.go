package mcast

import (
	"sync/atomic"
	"testing"
	"time"

	"github.com/ctconf/ct/internal/rig/testenv"
)

func TestNewsComesOnlyWhenTheNetworkChanges(t *testing.T) {
	if !testenv.Isolated(t) {
		return
	}
	wait, cancel := networkNews()
	defer cancel()
	for _, change := range []string{"addr add 10.1.0.1/24 dev lo", "addr del 10.1.0.1/24 dev lo"} {
		var heard atomic.Bool
		go func() { wait(); heard.Store(true) }()
		if time.Sleep(20 * time.Millisecond); heard.Load() {
			t.Errorf("news came before %q", change)
		}
		ip(t, change)
		testenv.Until(t, "news of "+change, heard.Load)
	}
}
