package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/rig/testenv"
)

// releaseOnNetwork has bob run the release, on a host of his own.
func releaseOnNetwork(t *testing.T, release testenv.Release) *room {
	return &room{
		t: t, dir: shortTempDir(t), network: testenv.NewNetwork(t), hosts: map[string]*testenv.Host{},
		programs: map[string]string{"bob": release.CT(t)},
	}
}

func TestReleaseStaysOutOfVersion2(t *testing.T) {
	t.Parallel()
	testenv.EachRelease(t, func(t *testing.T, release testenv.Release) {
		r := releaseOnNetwork(t, release)
		bob, alice := r.launch("bob", "join", "--no-audio"), r.silent("alice", "start", "Board", "--save", r.path("s.sdp"))
		r.refused("bob", `version "2"`, "join", r.path("s.sdp"), "--no-audio")
		r.awaitListing("carol", "Board")
		if out := r.run("bob", "sessions"); strings.Contains(out, "Board") {
			t.Errorf("the release lists\n%s", out)
		}
		alice.invite(bob)
		bob.expectText("progress", "same version of ct")
	})
}

func TestVersion1ReachesAReleaseThroughCurrentMembers(t *testing.T) {
	t.Parallel()
	testenv.EachRelease(t, func(t *testing.T, release testenv.Release) {
		r := releaseOnNetwork(t, release)
		alice := r.silent("alice", "start", "Board", "--session-version", "1")
		carol := r.silent("carol", "join", "Board")
		alice.quit()
		bob := r.silent("bob", "join", "Board")
		meet(bob, carol)
		bob.quit()
		bob = r.launch("bob", "join", "--no-audio")
		carol.invite(bob)
		meet(bob.ready(), carol)

		copies, _ := filepath.Glob(r.path("carol/run/*.sdp"))
		if len(copies) != 1 {
			t.Fatalf("the tools' copies are %q", copies)
		}
		if text, _ := os.ReadFile(copies[0]); !strings.Contains(string(text), "a=ct-version:1\r\n") {
			t.Errorf("the tools' copy is\n%s", text)
		}
	})
}
