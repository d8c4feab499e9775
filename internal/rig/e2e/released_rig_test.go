package e2e

import (
	"slices"
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/rig/testenv"
)

// onRelease is like onLoopback, but the release writes the session file. Alice
// runs the release until [room.install] says otherwise.
func onRelease(t *testing.T, release testenv.Release, flags ...string) *room {
	r := &room{t: t, dir: shortTempDir(t), programs: map[string]string{"alice": release.CT(t)}}
	r.create(append(flags, "--local")...)
	return r
}

// install has users run this ct from now on. Their homes stay as they are.
func (r *room) install(ct string, users ...string) {
	for _, user := range users {
		r.programs[user] = ct
	}
}

// identity returns a user's member id. The first call makes the key.
func (r *room) identity(user string) string {
	r.t.Helper()
	return strings.TrimSpace(r.run(user, "identity", "--name", user, "--id"))
}

// mixed runs a test twice for each release, in a conference with these flags.
// Alice and carol run one version, and bob and dave the other; then they change
// sides. The release has written everyone's key, and the creator's ct the
// session file.
func mixed(t *testing.T, flags []string, test func(*testing.T, *room)) {
	t.Parallel()
	testenv.EachRelease(t, func(t *testing.T, release testenv.Release) {
		for name, upgraded := range map[string][]string{"current creator": {"alice", "carol"}, "released creator": {"bob", "dave"}} {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				r := onRelease(t, release, flags...)
				r.install(release.CT(t), "bob", "carol", "dave")
				ids := map[string]string{}
				for user := range r.programs {
					ids[user] = r.identity(user)
				}
				r.install(testenv.CT(t), upgraded...)
				if slices.Contains(upgraded, "alice") {
					r.create(slices.Concat(flags, []string{"--local", "--force", "--session-version", "1"})...)
				}
				test(t, r)
				for _, m := range r.members {
					if m.id != ids[m.name] {
						t.Errorf("%s is %s, but the release made the key of %s", m.name, m.id, ids[m.name])
					}
				}
			})
		}
	})
}
