package main

import (
	"crypto/ed25519"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/host/home"
)

func identityCommand() *cobra.Command {
	var name string
	var idOnly bool
	cmd := &cobra.Command{
		Use:   "identity",
		Short: "Show your fingerprint",
		Long: `A member is its key, and the fingerprint of the key is its member id. Give it to
whoever sets up a closed session, or read it out to show that a name is yours.`,
		Example: "  ct identity\n  ct identity --name alice --id",
		Args:    exactArgs(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			h, key, err := openKey(name)
			if err != nil {
				return err
			}
			if idOnly {
				_, err = fmt.Fprintln(cmd.OutOrStdout(), memberID(key))
			} else {
				_, err = fmt.Fprintf(cmd.OutOrStdout(), "name         %s\nfingerprint  %s\nkey file     %s\n", name, memberID(key), h.KeyPath(name))
			}
			return err
		},
	}
	nameFlag(cmd, &name)
	cmd.Flags().BoolVar(&idOnly, "id", false, "print only the fingerprint")
	return cmd
}

// openKey returns name's key, and the folder that holds it.
func openKey(name string) (home.Home, ed25519.PrivateKey, error) {
	h, err := home.Open()
	if err != nil {
		return "", nil, err
	}
	key, err := h.Key(name)
	return h, key, err
}

func memberID(key ed25519.PrivateKey) string {
	return string(agreement.IDOf(key.Public().(ed25519.PublicKey)))
}
