from django.urls import path

from . import views
from .access import form_for
from .pages import entering, guarding, own
from .roles import Ability

urlpatterns = [
    path("sign-in/", entering.sign_in, name="sign_in"),
    path("sign-in/code/", entering.second_factor, name="second_factor"),
    path("sign-in/sso/", entering.sso_start, name="sso_start"),
    path("sign-in/sso/back/", entering.sso_back, name="sso_back"),
    path("sign-out/", entering.sign_out, name="sign_out"),
    path("still-here/", entering.still_here, name="still_here"),
    path("password/", views.change_password, name="change_password"),
    path("password/reset/", entering.forgotten, name="password_reset"),
    path(
        "password/reset/<uidb64>/<token>/",
        form_for(Ability.ANYONE)(entering.Reset.as_view()),
        name="password_reset_confirm",
    ),
    path("join/<token>/", entering.join, name="join"),
    path("account/", own.account, name="account"),
    path("account/second-factor/", own.change_second_factor, name="change_second_factor"),
    path("account/second-factor/add/", own.add_second_factor, name="add_second_factor"),
    path("account/sso/", own.connect_sso, name="connect_sso"),
    path("account/notices/", own.notices, name="notices"),
    path("people/", views.people, name="people"),
    path("people/invite/", views.invite, name="invite"),
    path("people/invite/several/", views.invite_many, name="invite_many"),
    path("people/invitations/<int:pk>/withdraw/", views.withdraw_invitation, name="withdraw_invitation"),
    path("people/lockouts/", guarding.lockout_list, name="lockouts"),
    path("people/lockouts/<int:pk>/lift/", guarding.lift_lockout, name="lift_lockout"),
    path("people/second-factor/", guarding.factor_rules, name="factor_rules"),
    path("people/<int:pk>/", views.person, name="person"),
    path("people/<int:pk>/reset/", views.reset_link, name="reset_link"),
    path("people/<int:pk>/second-factor/", guarding.remove_factor, name="remove_factor"),
    path("people/<int:pk>/disconnect/", guarding.disconnect_sso, name="disconnect_sso"),
    path("people/<int:pk>/erase/", guarding.erase_person, name="erase_person"),
]
