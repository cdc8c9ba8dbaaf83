#!/bin/sh
# Adds this folder's IBDCA to the current user's application menu.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
data=${XDG_DATA_HOME:-$HOME/.local/share}
mkdir -p "$data/applications" "$data/icons/hicolor/scalable/apps"
cp "$here/ibdca.svg" "$data/icons/hicolor/scalable/apps/"
{
  grep -v '^Exec=' "$here/ibdca.desktop"
  printf 'Exec="%s/ibdca-gui" %%f\n' "$here"
} > "$data/applications/ibdca.desktop"
echo "IBDCA is now in the application menu."
