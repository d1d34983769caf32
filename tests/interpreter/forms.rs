//! The instructions to compare with the host's processor, in text that means the same in 16-bit and 32-bit code.

/// Each `{a|b}` in a pattern multiplies it by its alternatives.
const PATTERNS: &[&str] = &[
    "{add|adc|sub|sbb|cmp|and|or|xor|test|mov|xchg|xadd|cmpxchg} {al, dh|ch, bl|dx, si|ax, ax|ebx, ebp}",
    "{add|adc|sub|sbb|cmp|and|or|xor|test|mov|xchg|xadd|cmpxchg} {[bx+si], ah|[di], di|[ebp+4], edx}",
    "{add|adc|sub|sbb|cmp|and|or|xor|mov} {cl, [bp+di]|dx, [esi]|eax, [bx+3]}",
    "{add|adc|sub|sbb|cmp|and|or|xor|test|mov} {al, 0x80|ax, 0x7fff|si, -3|edi, -128|eax, 0x89abcdef}",
    "{add|sbb|cmp|xor|test|mov} {byte|word|dword} ptr [bx], -2",
    "{inc|dec|neg|not|mul|imul|div|idiv} {bl|ah|cx|dx|esi|byte ptr [si]|word ptr [bp]|dword ptr [edi]}",
    "{cbw; idiv bl|cwd; idiv bx|cdq; idiv ebx|mov dx, 0; div bx|mov edx, 0; div ebx}",
    "imul {ax, dx|esi, ebx|cx, [bx]|ax, dx, -7|ax, dx, 0x1234|eax, [di], -7|eax, edx, 0x12345678}",
    "{daa|das|aaa|aas|aam|aad|aam 0|aam 16|aad 0xf3|cbw|cwde|cwd|cdq|lahf|sahf|clc|stc|cmc|cld|std|nop}",
    "{rol|ror|rcl|rcr|shl|shr|sar} {al|dh|bx|esi|word ptr [di]}, {1|cl|8|9|17|32}",
    "{shld|shrd} {eax, edx|[bx], esi}, {cl|1|31}",
    "{shld|shrd} {ax, dx|[bx], si}, {0|1|5|15|16|33}",
    "{bt|bts|btr|btc} {ax, dx|esi, ebx|dx, 19|edx, 37|word ptr [bx], 19|dword ptr [bx], 37}",
    "movsx edx, dl; {bt|bts|btr|btc} {[bx+2], dx|[ebx+2], edx}",
    "{bsf|bsr} {ax, dx|esi, ebx|cx, [bx]}",
    "set{o|no|b|ae|e|ne|be|a|s|ns|p|np|l|ge|le|g} {dh|byte ptr [bx]}",
    "{jo|jno|jb|jae|je|jne|jbe|ja|js|jns|jp|jnp|jl|jge|jle|jg|jcxz|jecxz|jmp} 1f; not ax; 1:",
    "{loop|loope|loopne}{w|d} 1f; not ax; 1:",
    "{movzx|movsx} {ax, dh|eax, bl|eax, si|cx, byte ptr [bx]|ecx, word ptr [bx]}",
    "{bswap eax|bswap esi|xchg ax, di|xchg eax, ecx|.byte 0xd6|xlat byte ptr [bx]|xlat byte ptr es:[ebx]}",
    "mov eax, {|es:|ss:|ds:|fs:|gs:}[{bx+di-5|bp+si|bp+0x90|ebp-4|ebp+0x90|esp+2|ebx+ebp|ebp+esi*4|edi*8+1}]",
    "{mov al, ds:0x21|mov es:0x22, eax|lea ax, [bx+si-200]|lea eax, [bp+di-200]|lea cx, [eax+edx*8-999]}",
    "{push|pop} {ax|sp|edi|word ptr [bx]|dword ptr [esp+4]}",
    "{pushw|pushd} {-2|0x1234}",
    "{push esp|pushaw|pushad|popaw|popad|pushfw|pushfd|push ax; popaw}",
    "and eax, 0xcd5; {push ax; popfw|push eax; popfd}",
    "lea ebp, [esp+24]; {enterw|enterd} {0, 0|6, 1|10, 3|2, 34}",
    "lea ebp, [esp+24]; {leavew|leaved}",
    "{bound ax, [bx]|bound edx, [esi]|into}",
    "{|rep }movs {byte|word|dword} ptr es:[di], [si]",
    "{|rep }movs {byte|word|dword} ptr es:[edi], ss:[esi]",
    "{|rep }lods {byte|word|dword} ptr {[si]|es:[esi]}",
    "{|rep }stos {byte|word|dword} ptr es:{[di]|[edi]}",
    "{|repe |repne }scas {byte|word|dword} ptr es:{[di]|[edi]}",
    "{|repe |repne }cmps {byte|word|dword} ptr {[si], es:[di]|fs:[esi], es:[edi]}",
];

pub fn all() -> Vec<String> {
    PATTERNS.iter().flat_map(|pattern| expand(pattern)).collect()
}

fn expand(pattern: &str) -> Vec<String> {
    let Some((before, rest)) = pattern.split_once('{') else { return vec![pattern.to_owned()] };
    let (choices, after) = rest.split_once('}').unwrap();
    choices.split('|').flat_map(|choice| expand(&format!("{before}{choice}{after}"))).collect()
}
