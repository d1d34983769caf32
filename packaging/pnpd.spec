# packaging/build lays the files out, and defines the pnpd_ macros.
%global _build_id_links none
%global _build_name_fmt %%{NAME}-%%{VERSION}-%%{RELEASE}.%%{ARCH}.rpm
%global __os_install_post %{nil}
%global debug_package %{nil}
%global units pnpd.service pnpd-bind.service

Name: pnpd
Version: %{pnpd_version}
Release: 1
Summary: %{pnpd_summary}
License: MIT OR Apache-2.0
Recommends: dbus, fuse3, hwdata, kmod, polkit

%description
%(cat '%{pnpd_description}')

%install
cp -a '%{pnpd_tree}/.' '%{buildroot}'

%post
if [ "$1" = 1 ]; then
    systemctl --quiet enable %{units} || :
fi
if [ -d /run/systemd/system ]; then
    systemctl daemon-reload || :
    if [ "$1" = 1 ]; then systemctl start %{units}; else systemctl try-restart %{units}; fi || :
fi

%preun
if [ "$1" = 0 ]; then
    systemctl --quiet disable %{units} || :
    [ ! -d /run/systemd/system ] || systemctl stop %{units} || :
fi

%postun
[ ! -d /run/systemd/system ] || systemctl daemon-reload || :

%files
%defattr(-,root,root,-)
%dir /etc/pnpd
%dir /etc/pnpd/conf.d
%config(noreplace) /etc/pnpd/pnpd.toml
/usr/bin/pnpctl
/usr/sbin/pnpd
/usr/lib/systemd/*/*
/usr/share/bash-completion/completions/*
/usr/share/dbus-1/*/*
/usr/share/fish/vendor_completions.d/*
/usr/share/pnpd
/usr/share/polkit-1/actions/*
/usr/share/zsh/site-functions/*
%doc /usr/share/doc/pnpd
%doc /usr/share/man/*/*
%license /usr/share/licenses/pnpd
